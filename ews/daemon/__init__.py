"""The unattended service: it decides when the pipeline's steps run, and reports on its health."""
