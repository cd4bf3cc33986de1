import pytest

from tests.installed.licences import unaccepted


@pytest.mark.parametrize(
    ("says", "file", "complaints"),
    [
        ("License-Expression: MIT OR GPL-3.0-only", "", []),
        ("Classifier: License :: OSI Approved :: BSD License", "", []),
        ("License-Expression: MIT AND GPL-3.0-only", "", ["new is under MIT AND GPL-3.0-only"]),
        ("License: Free for academic use", "", ["new is under Free for academic use"]),
        ("", "", ["new is under no licence"]),
        ("License: MIT", "new.libs/libglpk.so", ["new bundles libglpk.so"]),
    ],
)
def test_only_accepted_terms_pass(tmp_path, says, file, complaints):
    (info := tmp_path / "new-1.dist-info").mkdir()
    (info / "METADATA").write_text(f"Name: new\n{says}\n", encoding="utf-8")
    (info / "RECORD").write_text(file, encoding="utf-8")
    (tmp_path / "new.libs").mkdir()
    (tmp_path / "new.libs/libglpk.so").touch()
    assert unaccepted(tmp_path) == complaints
