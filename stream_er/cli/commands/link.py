"""`stream-er link`: a judgement that two mentions are the same."""

from functools import partial

from stream_er.cli.judgement import add_judgement_arguments, judge
from stream_er.model import MustLink

add_arguments = add_judgement_arguments
run = partial(judge, MustLink)
