"""Series whose right recipe is known."""

import numpy as np

from tests.conftest import dated

# Box and Jenkins' series G: international airline passengers, in thousands, 1949 to 1960.
_AIR_PASSENGERS = """
112 118 132 129 121 135 148 148 136 119 104 118 115 126 141 135 125 149 170 170 158 133 114 140
145 150 178 163 172 178 199 199 184 162 146 166 171 180 193 181 183 218 230 242 209 191 172 194
196 196 236 235 229 243 264 272 237 211 180 201 204 188 235 227 234 264 302 293 259 229 203 229
242 233 267 269 270 315 364 347 312 274 237 278 284 277 317 313 318 374 413 405 355 306 271 306
315 301 356 348 355 422 465 467 404 347 305 336 340 318 362 348 363 435 491 505 404 359 310 337
360 342 406 396 420 472 548 559 463 407 362 405 417 391 419 461 472 535 622 606 508 461 390 432
"""
AIR_PASSENGERS = np.array(_AIR_PASSENGERS.split(), dtype=float)


def shocks(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def air_passengers():
    return dated({"air": AIR_PASSENGERS}, "MS", "1949-01-01")


def seasonal(lag, cycles, seed=0, wander=0.0):
    """A geometric random walk times a season, whose points may each take a step every cycle."""
    season = 5 * shocks(lag, seed + 1000) + wander * shocks((cycles, lag), seed + 2000).cumsum(0)
    if lag == 2:
        season += [8, -8]
    return 100 * np.exp(0.01 * (season.ravel() + np.cumsum(0.3 + shocks(lag * cycles, seed))))


def counts(length=400, seed=0):
    """Poisson counts whose mean rises from 1 to 40, so that a square root steadies them."""
    return np.random.default_rng(seed).poisson(np.linspace(1, 40, length)).astype(float)


def spread(length=200, seed=0):
    """A random walk through zero."""
    path = np.cumsum(shocks(length, seed))
    return path - np.median(path[:-1] + 0.01)


def balance(length=300, seed=0):
    """Of either sign, and growing in scale."""
    return np.sinh(np.linspace(-2, 6, length) + 0.05 * np.cumsum(shocks(length, seed)))


def percent(length=300, seed=0):
    """A share whose logit is a random walk, from about 5% to about 95%."""
    return 100 / (1 + np.exp(3 - np.cumsum(6 / length + 0.05 * shocks(length, seed))))
