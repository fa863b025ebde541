"""What identifies a job, so that a sweep or an interrupted run can find it again."""

from rtlab.config.parse import plain
from rtlab.config.schema import RESULT_KEYS, Settings
from rtlab.config.targets import code_versions
from rtlab.runtime.files import code_version, content_digest, digest
from rtlab.tracking.locating import reused_models
from rtlab.trials.scan import stamps_beside
from rtlab.trials.trials import Trials


def job_key(settings: Settings, trials: Trials) -> str:
    """A digest that is the same only for the same settings, files and code.

    The code includes a user's own classes, and the files include the models of `posthoc.run`.
    """
    other_files = [folder / "predictor.json" for folder in reused_models(settings)]
    file_stamps: list[str] = []
    for scan in trials.scans:
        file_stamps += scan.stamps.values()
        file_stamps += [stamp for _, stamp in stamps_beside(scan.source)]
    other_digests = [content_digest(path) for path in other_files if path.is_file()]
    return digest(
        plain(settings, RESULT_KEYS),
        trials.fingerprint(),
        trials.metadata.to_csv(),  # which splits, contrasts, covariates and extra features read
        file_stamps,
        code_version(),
        code_versions(plain(settings, RESULT_KEYS)),
        other_digests,
    )
