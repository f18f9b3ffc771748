# @package _global_
# The authors give only its window and rates, which are ADFSU's. So it has ADFSU's recipe.
defaults: [/sizes/lead2/cohorts/adfsu]
