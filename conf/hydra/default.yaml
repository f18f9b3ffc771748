# EEGAD_RUN_NAME is made from the command's overrides, so the same command finds its folder again.
run:
  dir: outputs/${oc.env:EEGAD_RUN_NAME,run}
sweep:
  dir: multirun/${oc.env:EEGAD_RUN_NAME,sweep}
  subdir: ${hydra.job.num}
output_subdir: null # the job writes its own resolved config.yaml
job:
  chdir: false
job_logging:
  formatters:
    plain:
      format: "%(message)s"
  handlers:
    console:
      (): eegad.commandline.console.console_handler
      formatter: plain
    file:
      delay: true
