# `n_jobs` jobs at once on this machine. One that would wait for another's encoder gives way.
defaults: [joblib, _self_]

_target_: hydra_plugins.eegad_launcher.PoolLauncher
batch_size: 1
