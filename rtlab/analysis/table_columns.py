"""`analysis=features` on a table: the columns of `data.features` that a model cannot do without."""

from rtlab.analysis.conclusion import conclude, screen
from rtlab.analysis.evaluator import Candidate, CandidateEvaluator
from rtlab.analysis.finding import Finding
from rtlab.analysis.search import Names, eliminate

# Every drop costs a fit, so elimination starts from only this many columns.
_SHORTLIST_COLUMNS = 15


def table_columns(evaluator: CandidateEvaluator) -> Finding:
    """Score each column alone, and thin the best of them by elimination.

    A column is dropped if its absence costs under half a standard error.
    """
    all_columns = evaluator.dataset.recipe.channels

    def candidate(columns: Names) -> Candidate:
        # In the table's order, so that the same columns are not fitted twice.
        return Candidate(tuple(column for column in all_columns if column in columns))

    def score_sets(column_sets: list[Names]) -> list[float]:
        return evaluator.scores([candidate(columns) for columns in column_sets])

    ranking = screen(evaluator, {column: candidate((column,)) for column in all_columns})
    shortlist = tuple(ranking["name"].head(_SHORTLIST_COLUMNS))
    kept = eliminate(shortlist, score_sets, tolerance=evaluator.standard_error / 2)[-1]
    ranking["kept"] = ranking["name"].isin(kept)
    headline = f"{len(kept)} of {len(all_columns)} columns hold the score: {', '.join(kept)}."
    return conclude(evaluator, ranking, candidate(kept), "column", headline)
