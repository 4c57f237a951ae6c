from stream_er.monitoring.stalls import Progress


def test_a_stall_lasts_through_recoveries_until_input_is_done_or_the_shard_is_given_up():
    now = [0]
    progress = Progress(lambda: now[0])
    now[0] = 500
    assert (progress.stalled_seconds(), progress.trouble()) == (0, None)
    progress.start()
    now[0] = 600
    progress.start()
    assert (progress.stalled_seconds(), progress.trouble()) == (100, None)
    now[0] = 700
    assert progress.trouble() == "no progress for 200 s"
    progress.advance()
    now[0] = 701
    assert (progress.stalled_seconds(), progress.trouble()) == (1, None)
    progress.wait_for("the schema registry")
    assert progress.trouble() == "waiting for the schema registry"
    progress.stop()
    assert (progress.stalled_seconds(), progress.trouble()) == (0, None)
