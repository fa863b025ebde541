"""The works that a methods paragraph may cite."""

# By how the text cites them.
_REFERENCES = {
    "Barachant et al., 2012": (
        "Barachant A, Bonnet S, Congedo M, Jutten C (2012). Multiclass brain-computer interface "
        "classification by Riemannian geometry. IEEE Transactions on Biomedical Engineering "
        "59:920–928."
    ),
    "Chowdhury et al., 2020a": (
        "Chowdhury et al. (2020a). A generalized model to estimate reaction time corresponding to "
        "visual stimulus using single-trial EEG. EMBC 2020."
    ),
    "Chowdhury et al., 2020b": (
        "Chowdhury et al. (2020b). Deep neural network for visual stimulus-based reaction time "
        "estimation using the periodogram of single-trial EEG. Sensors 20:6090."
    ),
    "Chowdhury et al., 2021": (
        "Chowdhury et al. (2021). 3D CNN to estimate reaction time from multi-channel EEG. "
        "EMBC 2021."
    ),
    "Dähne et al., 2014": (
        "Dähne S, Meinecke FC, Haufe S, Höhne J, Tangermann M, Müller KR, Nikulin VV (2014). SPoC: "
        "a novel framework for relating the amplitude of neuronal oscillations to behaviorally "
        "relevant parameters. NeuroImage 86:111–122."
    ),
    "Efron and Tibshirani, 1993": (
        "Efron B, Tibshirani RJ (1993). An Introduction to the Bootstrap. Chapman & Hall."
    ),
    "Gratton et al., 1983": (
        "Gratton G, Coles MGH, Donchin E (1983). A new method for off-line removal of ocular "
        "artifact. Electroencephalography and Clinical Neurophysiology 55:468–484."
    ),
    "Haufe et al., 2014": (
        "Haufe S, Meinecke F, Görgen K, Dähne S, Haynes JD, Blankertz B, Bießmann F (2014). On the "
        "interpretation of weight vectors of linear models in multivariate neuroimaging. "
        "NeuroImage 87:96–110."
    ),
    "Lawhern et al., 2018": (
        "Lawhern VJ, Solon AJ, Waytowich NR, Gordon SM, Hung CP, Lance BJ (2018). EEGNet: a "
        "compact convolutional neural network for EEG-based brain-computer interfaces. Journal of "
        "Neural Engineering 15:056013."
    ),
    "Mullen et al., 2015": (
        "Mullen TR et al. (2015). Real-time neuroimaging and cognitive monitoring using wearable "
        "dry EEG. IEEE Transactions on Biomedical Engineering 62:2553–2567."
    ),
    "Nichols and Holmes, 2002": (
        "Nichols TE, Holmes AP (2002). Nonparametric permutation tests for functional "
        "neuroimaging: a primer with examples. Human Brain Mapping 15:1–25."
    ),
    "Perrin et al., 1989": (
        "Perrin F, Pernier J, Bertrand O, Echallier JF (1989). Spherical splines for scalp "
        "potential and current density mapping. Electroencephalography and Clinical "
        "Neurophysiology 72:184–187."
    ),
    "Phipson and Smyth, 2010": (
        "Phipson B, Smyth GK (2010). Permutation p-values should never be zero: calculating exact "
        "p-values when permutations are randomly drawn. Statistical Applications in Genetics and "
        "Molecular Biology 9, article 39."
    ),
}


def references_of(text: str) -> list[str]:
    """The full references of the works that a text cites, in alphabetical order."""
    return [reference for citation, reference in _REFERENCES.items() if citation in text]
