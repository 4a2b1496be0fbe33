from studies import command, experiment, run_inline, write_spec


def test_a_refusal_names_a_method_as_a_spec_does(tmp_path):
    problem = experiment()["problem"] | {"support": [0, float("inf")]}
    spec = write_spec(tmp_path, experiment(problem=problem, methods=["sequential"]))
    output = " ".join(command("launch", spec, "--dry-run", code=2).split())
    assert 'This problem takes "ks"' in output and "()" not in output


def test_a_replicates_warning_names_a_method_as_a_spec_does(tmp_path):
    spec = write_spec(tmp_path, experiment(methods=["ks"], sizes=[4], replicates=1))
    assert '"sequential" decides' in run_inline(spec, tmp_path / "run")["warning"][0]
