"""The figures of Britto, "Likelihood-Based Ergodicity Transformations in Time Series Analysis".

They are for FRED-QD to 2025Q3.
"""

from ergtrans.options.estimation import Spec

# For the codes, Box-Cox and the ergodic spec.
PAPER = {
    "marginal R² of factor 1": (0.2033, 0.1974, 0.2075),
    "marginal R² of factor 2": (0.0747, 0.0836, 0.0727),
    "marginal R² of factor 3": (0.0584, 0.0605, 0.0618),
    "mean MASE": (1.1433, 1.3070, 1.1565),
    "median MASE": (0.5779, 0.6613, 0.6076),
    "share significant": (0.70, 0.47, 0.67),
}
# The series with the highest marginal R², by spec and factor.
PAPER_TOP_TEN: dict[tuple[Spec, int], str] = {
    ("tcode", 1): ("USPRIV PAYEMS IPMANSICS HOANBS INDPRO MANEMP HOABS USGOOD OUTMS DMANEMP"),
    ("boxcox", 1): (
        "USPRIV HOANBS HWIURATIOx USGOOD HOABS UNRATE PAYEMS LNS13023621 INDPRO IPMANSICS"
    ),
    ("ergodic", 1): ("USPRIV IPMANSICS PAYEMS HOANBS INDPRO USGOOD HOABS OUTMS HOAMS MANEMP"),
    ("tcode", 2): (
        "CPITRNSL CUSR0000SAC CUSR0000SA0L2 DGDSRG3Q086SBEA DGOERG3Q086SBEA DNDGRG3Q086SBEA "
        "PPIIDC PCECTPI CUSR0000SA0L5 PPIACO"
    ),
    ("boxcox", 2): (
        "CUSR0000SA0L2 CUSR0000SAC DGOERG3Q086SBEA CPITRNSL WPSID61 DGDSRG3Q086SBEA PCECTPI "
        "CPIULFSL CUSR0000SA0L5 CPIAUCSL"
    ),
    ("ergodic", 2): (
        "CPITRNSL CUSR0000SAC CUSR0000SA0L2 DGDSRG3Q086SBEA DGOERG3Q086SBEA DNDGRG3Q086SBEA "
        "PCECTPI PPIIDC CUSR0000SA0L5 CPIAUCSL"
    ),
    ("tcode", 3): (
        "PRFIx T5YFFM AAAFFM CPIAUCSL BUSINVx CUSR0000SA0L5 PERMITS PCECTPI CPIULFSL "
        "DGDSRG3Q086SBEA"
    ),
    ("boxcox", 3): (
        "M2REAL CPIAUCSL CUSR0000SA0L5 CPIULFSL PCECTPI CPITRNSL CUSR0000SA0L2 DGDSRG3Q086SBEA "
        "DNDGRG3Q086SBEA CUSR0000SAC"
    ),
    ("ergodic", 3): ("PRFIx BUSINVx M2REAL AAAFFM T5YFFM PERMIT PERMITS TCU HOUST M1REAL"),
}
