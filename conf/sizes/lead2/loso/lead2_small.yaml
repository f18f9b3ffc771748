# @package _global_
defaults: [/sizes/lead2/loso/lead2]
