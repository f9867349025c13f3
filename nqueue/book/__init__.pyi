from .chapter import Chapter as Chapter
from .style import COLOURS as COLOURS
from .style import subplots as subplots
from .text import escape as escape
