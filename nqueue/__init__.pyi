from .exact.erlang import SteadyState as SteadyState
from .exact.erlang import erlang_a as erlang_a
from .exact.erlang import erlang_b as erlang_b
from .exact.erlang import erlang_c as erlang_c
from .fitting.log import ArrivalLog as ArrivalLog
from .model.distributions import Deterministic as Deterministic
from .model.distributions import Distribution as Distribution
from .model.distributions import Empirical as Empirical
from .model.distributions import Erlang as Erlang
from .model.distributions import Exponential as Exponential
from .model.distributions import Hyperexponential as Hyperexponential
from .model.distributions import Lognormal as Lognormal
from .model.distributions import Normal as Normal
from .model.queue import Queue as Queue
from .model.rate_function import RateFunction as RateFunction
from .model.rates import Constant as Constant
from .model.rates import Fourier as Fourier
from .model.rates import Rate as Rate
from .model.rates import Sinusoid as Sinusoid
from .model.rates import Steps as Steps
from .model.result import Result as Result
from .model.summaries import Peak as Peak
from .parallel import sweep as sweep

__version__: str
