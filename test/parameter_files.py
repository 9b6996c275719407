"""Parameter files that replay and the node must read alike: text, and the values that result."""

_VALUES = {"along_noise": 0.001, "initial_pose.x": 50.0, "recovery": False}
_BODY = "  ros__parameters:\n    along_noise: 1e-3\n    initial_pose.x: 50\n    recovery: off\n"


def _section(name, **values):
    return f"{name}:\n  ros__parameters:\n" + "".join(f"    {k}: {v}\n" for k, v in values.items())


AGREED = {
    "wildcard": ("/**:\n" + _BODY, _VALUES),
    "by name": ("kidnapped_pf:\n" + _BODY, _VALUES),
    "by full name": ("/kidnapped_pf:\n" + _BODY, _VALUES),
    "by name in any namespace": ("/**/kidnapped_pf:\n" + _BODY, _VALUES),
    "nested": ("/**:\n" + _BODY.replace(".x: 50", ":\n      x: 50"), _VALUES),
    "from Windows": ("\ufeff" + ("/**:\n" + _BODY).replace("\n", "\r\n"), _VALUES),
    "beside another node": (
        _section("amcl", seed=1) + _section("kidnapped_pf", seed=2),
        {"seed": 2},
    ),
    "name after wildcard": (
        _section("/**", seed=1) + _section("kidnapped_pf", seed=2),
        {"seed": 2},
    ),
    "wildcard after name": (
        _section("kidnapped_pf", seed=2) + _section("/**", seed=1),
        {"seed": 1},
    ),
    "a repeated key": (_section("/**", seed=1) + "    seed: 3\n", {"seed": 3}),
    "numbers": (
        _section("/**", seed="010", min_particles="1e3", map_std=".5", glitch_std="+2."),
        {"seed": 8, "min_particles": 1000, "map_std": 0.5, "glitch_std": 2.0},
    ),
    "quoted": (_section("/**", base_frame_id='"7"'), {"base_frame_id": "7"}),
}
