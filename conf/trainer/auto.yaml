# Arguments of Lightning's Trainer; add any other with a `+`.
accelerator: auto # CUDA if there is any, else the CPU
devices: auto # every GPU; on CPU, one process
num_nodes: 1
jobs_per_gpu: 1 # with trainer=per_gpu, the jobs or folds that share each GPU
fold_jobs: auto # folds that train at once, on free GPUs or CPU cores; 1 is one after another
threads: auto # CPU threads of each fold: an equal share of the cores, whatever fold_jobs is
signal_on_device: auto # gather batches on the GPU, if the fold's signal fits there
timeout_minutes: 120 # how long the processes of one job wait for each other
precision: auto # bf16-mixed on GPUs that have it, else 32-true
compile: false # true compiles the repeated layers; `graph` captures the whole step in a CUDA graph
recompute: false # save memory by running the repeated layers again in the backward pass
max_epochs: 200
gradient_clip_val: 4.0
limit_train_batches: null
limit_val_batches: null
enable_progress_bar: auto # on a terminal
