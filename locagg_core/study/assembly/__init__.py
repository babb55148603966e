"""From everyone's matrices to one cohort."""
