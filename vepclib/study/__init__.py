"""The pipeline: parameters, sweeps, workers, checkpoints and result datasets."""
