"""From the study's datasets to statistics, and from those to a verdict on each of the paper's claims."""
