"""The runner of the docs' examples notices an example that has gone wrong."""

import pytest

from tests.support.pages import run_page

GOOD = """
```csv file=a.csv
1,2
```
```sh
word=$(cat a.csv)
```
- In a list:
  ```console
  $ echo "$word" and \\
      more; false
  1,2 ... more
  $ echo $?
  1
  ```
```sh not-run
false
```
```python
number = len(open("a.csv").read())
```
```python
print(number, "letters")  # 4 letters
```
"""


def run(text, folder):
    (folder / "page.md").write_text(text)
    run_page(folder / "page.md", folder)


def test_a_true_page_passes(tmp_path):
    run(GOOD, tmp_path)


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("# 4 letters", "# 5 letters", "page.md:23 says"),
        ("1,2 ... more", "1,3 ... more", "page.md:10 says"),
        ("sh not-run", "sh", "ended with 1"),
        ("sh not-run", "sh notrun", "means nothing"),
        ("word=", "false | cat\nword=", "ended with 1"),
        ("word=", "echo localhost:8000\nword=", "needs a service"),
        (GOOD, "Only words.", "no example"),
    ],
)
def test_a_false_page_fails(right, wrong, complaint, tmp_path):
    with pytest.raises(AssertionError, match=complaint):
        run(GOOD.replace(right, wrong), tmp_path)
