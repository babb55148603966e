"""The stored form of every type, in the newest version of each format.

These keys and types are the file formats: the classes in memory may change without them. To store
another field, add it here, and give older files a value for it in ``migrations.py``.
"""

from typing import Annotated, Any, Literal

from ...analysis.evidence import findings
from ...analysis.fitting.adjustment import Adjustment, Covariate
from ...analysis.fitting.amplitude import AmplitudeRange
from ...analysis.fitting.coupling import CouplingFeatures
from ...analysis.fitting.groups_model import GroupsModel
from ...analysis.fitting.model import Model
from ...analysis.fitting.predictor import Ensemble, Part
from ...analysis.fitting.spatial import SpatialFilter
from ...analysis.localize import localization
from ...analysis.outcomes.base import Outcome
from ...analysis.outcomes.define import make_outcome
from ...analysis.outcomes.scores import Curves, Estimate, GroupCurves, Pair
from ...analysis.settings import Settings
from ...arrays import Bools, Floats, Ints
from ...data.axis import Axis
from ...data.notes import Note
from ...data.recipe import Recipe
from ...data.source import Source
from ...messages import Option
from ...model.path import ModelPath
from ...model.transforms import Mixing, SoftClip
from ...model.tuning.softmax import Softmax
from .codec import Form

# What was asked for


class RecipeForm(Form, of=Recipe):
    kind: str | None
    condition: str | None
    minus: str | None
    window: tuple[float, float] | None
    baseline: tuple[float, float] | None
    highpass: float | None
    lowpass: float | None
    reject: float | None
    resample: float | None
    sensor: str | None
    drop_channels: tuple[str, ...]
    reference: tuple[str, ...]
    clean: bool
    coupling: bool


class SourceForm(Form, of=Source):
    study: str
    participants: str | None
    electrodes: str | None
    recipe: Recipe
    task: str | None
    session: str | None
    minus_session: str | None
    run: str | None
    within: tuple[str, ...]
    missing_channels: str
    exclude: tuple[str, ...]
    skip_unreadable: bool
    keep_unlisted: bool
    rate: float | None
    channel_names: str | None
    unit: str | None
    marker_channel: str | None
    onset_unit: str | None
    sample_bits: int | None


class SettingsForm(Form, of=Settings):
    target: str
    positive: str | None
    negative: str | None
    groups: tuple[str, ...]
    family: str | None
    theta: float | None
    spatial_filter: str
    ensemble: bool
    tuning: str
    stacking: bool
    calibrate: bool
    path: str
    threshold: str
    regress_out: tuple[str, ...]
    confounds: tuple[str, ...]
    fold_by: str | None
    folds: int
    repeats: int
    baselines: tuple[str, ...]
    permutations: int
    seed: int


class OutcomeForm(Form, of=Outcome, build=make_outcome):
    target: str
    family: Literal["binomial", "multinomial", "gaussian", "poisson"]
    positive: str | None
    negative: str | None
    threshold: float | None
    within: Annotated[bool, "is_within"]
    groups: tuple[str, ...]
    pools: dict[str, tuple[str, ...]]


class OptionForm(Form, of=Option):
    name: str
    value: str | bool | None


class NoteForm(Form, of=Note):
    level: Literal["info", "warning"]
    message: str | tuple[str | Option, ...]
    subjects: tuple[str, ...]
    code: str
    fields: dict[str, Any]
    mention: Literal["none", "list", "inline"]


# A model


class PathForm(Form, of=ModelPath):
    family: str
    coef: Floats
    intercept: Floats
    votes: Floats
    center: Floats
    slope: Floats
    offset: Floats
    calibrated: bool
    cv_loss: Floats
    cv_se: Floats
    primal: Floats
    dual: Floats
    best: int
    lambda_agg: Floats | None


class SpatialFilterForm(Form, of=SpatialFilter):
    name: str
    unit: str
    n_channels: int
    matrix: Annotated[Floats | None, "operator"]


class CovariateForm(Form, of=Covariate):
    name: str
    levels: tuple[str, ...]
    mean: Floats


class AdjustmentForm(Form, of=Adjustment):
    covariates: tuple[Covariate, ...]
    coef: Floats


class AmplitudeForm(Form, of=AmplitudeRange):
    low: float
    high: float
    mean: Floats
    distance: Floats


class SoftClipForm(Form, of=SoftClip):
    center: Floats
    limit: Floats


class MixingForm(Form, of=Mixing):
    matrix: Floats


class PartForm(Form, of=Part):
    name: Literal["whitened", "joint", "coupling", "laplacian_coupling"]
    adjustment: Adjustment | None
    steps: tuple[SoftClip | Mixing, ...]
    weights: Floats
    center: Floats
    pattern: Floats | None


class CouplingFeaturesForm(Form, of=CouplingFeatures):
    bands: tuple[tuple[float, float], ...]
    laplacian: Floats | None


class EnsembleForm(Form, of=Ensemble):
    clip: SoftClip
    parts: tuple[Part, ...]
    coupling: CouplingFeatures | None
    slope: Floats
    offset: Floats
    shares: Floats


class ModelForm(Form, of=Model):
    path: ModelPath
    iterate: int
    ch_names: list[str]
    positions: Floats
    times: Floats
    axis: Axis
    unit: str
    recipe: Recipe
    session_change: tuple[str, str] | None
    outcome: Outcome
    settings: Settings
    spatial_filter: SpatialFilter
    filter_losses: dict[str, float]
    adjustment: Adjustment | None
    patterns: Floats
    amplitude: AmplitudeRange
    theta: float
    n_subjects: int
    n_positive: int | None
    penalties: dict[str, Any]
    remarks: tuple[str, ...]
    simulated: bool
    versions: dict[str, str]
    ensemble: Ensemble | None


class SoftmaxForm(Form, of=Softmax):
    slope: float
    offset: Floats


class GroupsModelForm(Form, of=GroupsModel):
    outcome: Outcome
    members: tuple[Model, ...]
    softmax: Softmax
    remarks: tuple[str, ...]


# Evidence


class EstimateForm(Form, of=Estimate):
    value: float
    low: float
    high: float


class CurvesForm(Form, of=Curves):
    roc: Floats
    confusion: Floats
    calibration: Floats


class PairForm(Form, of=Pair):
    first: int
    second: int
    auc: Estimate


class GroupCurvesForm(Form, of=GroupCurves):
    confusion: Floats
    pairs: tuple[Pair, ...]
    calibration: tuple[Floats, ...]


class BaselineForm(Form, of=findings.Baseline):
    name: str
    label: str
    estimates: dict[str, Estimate]
    lead: Estimate


class PermutationTestForm(Form, of=findings.PermutationTest):
    observed: float
    null: Floats
    p_value: float
    requested: int
    ended: Literal["complete", "settled", "stopped"]
    scheme: str


class StabilityForm(Form, of=findings.Stability):
    spatial_filter: str
    n_fits: int
    selected: Floats
    sign: Floats
    group: str | None


class ConfoundForm(Form, of=findings.Confound):
    name: str
    relation: str
    p_value: float | None
    alone: Estimate
    regressed_out: bool


class RecordingCheckForm(Form, of=findings.RecordingCheck):
    name: str
    label: str
    relation: str
    p_value: float
    concern: Literal["none", "indirect", "direct"]
    remedy: str | tuple[str | Option, ...]
    alone: Estimate | None


class AddedValueForm(Form, of=findings.AddedValue):
    columns: tuple[str, ...]
    alone: Estimate
    with_eeg: Estimate
    gain: Estimate


class VerdictForm(Form, of=findings.Verdict):
    level: Literal["evidence", "inconclusive", "none"]
    headline: str
    reasons: tuple[str, ...]
    cautions: tuple[str, ...]


class EvidenceForm(Form, of=findings.Evidence):
    outcome: Outcome
    settings: Settings
    subjects: list[str]
    ch_names: list[str]
    positions: Floats
    times: Floats
    axis: Axis
    mean: Floats
    observed: Floats
    held_out: Floats
    fold: Ints
    estimates: dict[str, Estimate]
    curves: Curves | GroupCurves | None
    baselines: tuple[findings.Baseline, ...]
    permutation: findings.PermutationTest | None
    stability: tuple[findings.Stability, ...]
    confounds: tuple[findings.Confound, ...]
    added_value: findings.AddedValue | None
    recording_checks: tuple[findings.RecordingCheck, ...]
    verdict: findings.Verdict
    notes: tuple[Note, ...]
    simulated: bool


# Where and when


class HeldOutScoresForm(Form, of=localization.HeldOutScores):
    score: Floats
    p: Floats
    threshold: float


class ClusterTestForm(Form, of=localization.ClusterTest):
    mass: float
    p: float
    cells: Bools


class LocalizationForm(Form, of=localization.Localization):
    effect: Floats
    t: Floats
    p: Floats
    by_electrode: localization.HeldOutScores
    by_sample: localization.HeldOutScores
    cluster: localization.ClusterTest
    n_shuffles: int
    n_folds: int
    smallest_p: float
    outcome: Outcome
    settings: Settings
    n_subjects: int
    ch_names: list[str]
    positions: Floats
    times: Floats
    axis: Axis
    unit: str
    simulated: bool
    fingerprint: str
