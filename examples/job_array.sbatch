#!/bin/bash
# From the folder that holds answer_part.py: sbatch job_array.sbatch MATRIX.mtx DIR
#SBATCH --array=0-3
JOBS=4 # Fixed, so that `sbatch --array=2` runs the same share again.
"${PYTHON:-python3}" answer_part.py "$1" "$2" "$SLURM_ARRAY_TASK_ID" "$JOBS"
