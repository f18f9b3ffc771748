defaults: [submitit_slurm, _self_]

_target_: hydra_plugins.eegad_slurm.SlurmLauncher
nodes: ${trainer.num_nodes}
tasks_per_node: ${trainer.devices}
gpus_per_node: ${trainer.devices} # null on nodes without GPUs
cpus_per_task: 4
mem_gb: 32
timeout_min: 240
max_num_timeout: 20 # times that a job which runs out of time is queued again, and resumes
