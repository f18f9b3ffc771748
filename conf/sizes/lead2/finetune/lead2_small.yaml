# @package _global_
defaults: [/sizes/lead2/finetune/lead2]
