# Every GPU, or else the CPU. Add any other argument of Lightning's Trainer with a `+`.
accelerator: auto # cpu or gpu; auto is CUDA if there is any
devices: auto # how many or which GPUs, or CPU processes; auto is every GPU, or one process
num_nodes: 1 # the machines that share one job
jobs_per_gpu: 1 # with trainer=per_gpu, the jobs or folds that share each GPU
fold_jobs: auto # folds that train at once, on free GPUs or CPU cores; 1 is one after another
threads: auto # CPU threads of each fold: an equal share of the cores, whatever fold_jobs is
signal_on_device: auto # gather batches on the GPU, if the fold's signal fits there
timeout_minutes: 120 # how long the processes of one job wait for each other
precision: auto # Lightning's precision; auto is bf16-mixed on GPUs that have it, else 32-true
compile: false # true compiles the repeated layers; `graph` captures the whole step in a CUDA graph
recompute: false # save memory by running the repeated layers again in the backward pass
max_epochs: 200 # the most epochs to train
gradient_clip_val: 4.0 # the limit of the gradient's norm; null does not clip
limit_train_batches: null # train on only this many batches per epoch, or this share
limit_val_batches: null # validate on only this many batches, or this share
enable_progress_bar: auto # show progress; auto does so on a terminal
