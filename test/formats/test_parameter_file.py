import pytest
from hypothesis import given
from hypothesis import strategies as st
from parameter_files import AGREED

from kidnapped_pf import InputError, Settings, load_settings
from kidnapped_pf.core.settings import with_values
from kidnapped_pf.formats.parameter_file import parse_assignment

HEAD = "/**:\n  ros__parameters:\n"


@pytest.fixture
def load(tmp_path, warn):
    def save_and_load(text, node=None):
        (tmp_path / "robot.yaml").write_bytes(text.encode())
        return load_settings(tmp_path / "robot.yaml", node, warn=warn)

    return save_and_load


@pytest.mark.parametrize("kind", AGREED)
def test_read_by_the_rules_of_ros(kind, load, warn):
    text, values = AGREED[kind]
    assert load(text) == with_values(Settings(), values)
    assert not warn


@pytest.mark.parametrize("profile", ["udacity", "indoor_lidar", "indoor_camera"])
def test_profiles_load_by_name_without_a_warning(profile, warn):
    assert load_settings(profile, warn=warn) != Settings()
    assert not warn


def test_a_file_for_one_renamed_node_applies(load):
    assert load("r1:\n  localizer:\n    ros__parameters:\n      seed: 4\n").seed == 4


def test_a_file_for_two_robots_needs_a_choice(load):
    text = "".join(f"/r{i}/kidnapped_pf:\n  ros__parameters:\n    seed: {i}\n" for i in (1, 2))
    assert load(text, "r2/kidnapped_pf").seed == 2
    with pytest.raises(InputError, match="--node"):
        load(text)


def test_a_misspelt_name_gets_the_nearest(load, warn):
    load(HEAD + "    max_particels: 900\n    use_sim_time: true\n")
    assert (
        warn.text == "unknown parameter max_particels is ignored; the nearest name is max_particles"
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("seed: 1\n", "line 1: seed must stand under"),
        (HEAD + "\tseed: 1\n", "line 3: not valid YAML"),
        (HEAD + "    radial_std: .inf\n", "radial_std must be"),
        (HEAD + "    radial_std: 0,3\n", "radial_std must be"),
        (HEAD + "    radial_std: [1, 2]\n", "radial_std must be"),
        (HEAD + "    seed: &a 1\n    min_particles: *a\n", "aliases"),
        (HEAD + "    seed: " + "[" * 33, "nested deeper"),
        ("#" * (2**20 + 1), "larger than the limit"),
    ],
    ids=lambda value: value[-20:],
)
def test_refused(text, cause, load):
    with pytest.raises(InputError, match=cause):
        load(text)


def test_assignments():
    assert parse_assignment("radial_std:=1e-3") == ("radial_std", 0.001)
    assert parse_assignment("base_frame_id:='1'") == ("base_frame_id", "1")
    with pytest.raises(InputError, match="name:=value"):
        parse_assignment("seed=1")


@given(
    st.lists(st.sampled_from([HEAD, *"\n:-[]{}&*?!|'#", "  ", "seed", ": 1", "---"])).map("".join)
)
def test_any_text_gives_settings_or_our_error(tmp_path_factory, text):
    file = tmp_path_factory.getbasetemp() / "any.yaml"
    file.write_text(text)
    try:
        settings = load_settings(file, warn=lambda kind, text: None)
    except InputError:
        return
    assert settings.seed >= 0
