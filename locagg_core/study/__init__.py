"""From the files of a study to a cohort."""
