"""`analysis=bands`: the frequency band that predicts best."""

from rtlab.analysis.conclusion import conclude, screen
from rtlab.analysis.evaluator import Candidate, CandidateEvaluator
from rtlab.analysis.finding import Finding
from rtlab.analysis.study import Study
from rtlab.representations.contract import SPECTRAL_BANDS


def bands(study: Study) -> Finding:
    """Fit each band alone, on all channels, and choose the best on the validation trials."""
    evaluator = CandidateEvaluator(study)
    channels = evaluator.dataset.recipe.channels
    candidates = {band: Candidate(channels, band) for band in SPECTRAL_BANDS}
    ranking = screen(evaluator, candidates)
    best_band = ranking["name"].iloc[0]
    headline = f"The {best_band} band predicts single trials best."
    return conclude(evaluator, ranking, candidates[best_band], "band", headline)
