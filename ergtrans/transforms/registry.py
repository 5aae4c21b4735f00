"""The table of families."""

from ergtrans.transforms.boxcox import BoxCox
from ergtrans.transforms.family import Family, Identity
from ergtrans.transforms.share import Share
from ergtrans.transforms.signed import Signed

FAMILIES: dict[str, type[Family]] = {
    BoxCox.name: BoxCox,
    Signed.name: Signed,
    Share.name: Share,
    Identity.name: Identity,
}
