import numpy as np

from locagg_core.model.tuning.folds import Folds


def test_inner_predictions_come_from_models_that_saw_neither_fold():
    folds = Folds(np.arange(12) % 4)
    pairs = np.broadcast_to(np.arange(6)[:, None], (1, 6, 12))
    for fold, picked in enumerate(folds.inner_held_out(pairs)[0]):
        for subject in np.flatnonzero(folds.of != fold):
            left_out = set(folds.of[~folds.pair_training[picked[subject]]])
            assert left_out == {fold, folds.of[subject]}
