"""The unattended process. It decides when the pipeline's steps run, and nothing else."""
