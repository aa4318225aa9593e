"""Opens a page in headless Chromium, far from any other file, and says what it shows."""

import json
import re
import shutil
import subprocess
from urllib.parse import unquote

import pytest

PROBE = """<body><iframe src="page.html" width="WIDTH" height="900"></iframe><script>
onload = () => {
  const page = frames[0].document;
  const all = (selector) => [...page.querySelectorAll(selector)];
  document.body.textContent = encodeURIComponent(JSON.stringify({
    title: page.title,
    text: page.body.innerText,
    scripts: page.scripts.length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    dots: all(".dot").map((dot) => dot.getBoundingClientRect().left),
    images: all("img").map((image) => image.naturalWidth),
    outside: all("[src], link[href]").filter((e) => !(e.src || e.href).startsWith("data:")).length,
    dead_links: all("a[href^='#']").filter((a) => !page.getElementById(a.hash.slice(1))).length,
  }));
};</script>"""


def in_browser(page, width, folder):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("Chromium is not installed")
    folder.mkdir(exist_ok=True)
    shutil.copy(page, folder / "page.html")
    probe = folder / "probe.html"
    probe.write_text(PROBE.replace("WIDTH", str(width)))
    flags = ["--headless", "--no-sandbox", "--allow-file-access-from-files", "--dump-dom"]
    flags += ["--disable-background-networking", f"--user-data-dir={folder}"]
    command = [browser, *flags, probe.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    return json.loads(unquote(re.search(r"<body>(.*?)</body>", shown, re.DOTALL)[1]))
