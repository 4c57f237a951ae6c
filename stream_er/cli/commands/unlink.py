"""`stream-er unlink`: a judgement that two mentions are different."""

from functools import partial

from stream_er.cli.judgement import add_judgement_arguments, judge
from stream_er.model import CannotLink

add_arguments = add_judgement_arguments
run = partial(judge, CannotLink)
