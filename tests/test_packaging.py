import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


def test_nothing_asks_an_index_for_this_package():
    paths = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("ramsey_est/**/*.py")]
    asking = re.compile(r"install\s+['\"]?ramsey[-_]est")
    assert [path for path in paths if asking.search(path.read_text(encoding="utf-8"))] == []


def test_a_user_gets_no_development_tool_and_no_capped_dependency():
    assert PROJECT["tool"]["uv"]["default-groups"] == []
    capped = [each for each in PROJECT["project"]["dependencies"] if "<" in each]
    assert [each for each in capped if "platform_machine == 'x86_64'" not in each] == []
