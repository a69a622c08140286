//! Steps through a trace page in Chromium: `cargo test -- --ignored browser`.

use crate::support::{andorra_in, folder_with, snapshot};

/// Works the controls, and leaves in the page what they showed.
const DRIVER: &str = r##"<script>
const seen = [];
const texts = (selector) => [...document.querySelectorAll(selector)].map((found) => found.innerText.replace(/\s+/g, " ").trim());
function after(label, act) {
  act();
  seen.push(`${label}: ${texts("#counter")}: ${texts("#step")}`, `  goals:  ${texts("#goals li").join(" | ")}`,
    `  source: ${texts("#source .current")}`, `  tree:   ${texts("#tree .on-path").join(" / ")}`);
}
after("open", () => {});
for (const id of ["forward", "forward", "back", "next-branch", "next-answer", "last", "first"]) after(id, () => byId(id).click());
after("right arrow", () => document.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight" })));
after("a node", () => document.querySelectorAll(".node")[2].click());
seen.push(...texts(".node"), ...texts("#counts tr"), `images: ${document.images.length}`);
document.body.replaceChildren(element("pre", "", seen.join("\n")));
</script></body>"##;

#[test]
#[ignore = "it needs chromium"]
fn stepping_in_a_browser() {
    let program = crate::traces::PAIRS.replace("taken(1-2).", "taken(1-2). % </script><img src=x>");
    let folder = folder_with(&[("pairs.pl", &program)]);
    let args = ["run", "pairs.pl", "-q", "pair(A, B), C = '</script><img src=x>'", "--trace-html", "page.html"];
    assert_eq!(andorra_in(folder.path(), &args, "").status, Some(0));
    let page = folder.path().join("page.html");
    std::fs::write(&page, std::fs::read_to_string(&page).unwrap().replace("</body>", DRIVER)).unwrap();

    let mut browser = std::process::Command::new("chromium");
    browser.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
    ]);
    browser.args(["--disable-component-update", "--disable-sync", "--window-size=1400,800", "--dump-dom"]);
    // Chromium will not start as root with its sandbox on.
    let is_root = std::process::Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n");
    browser.args(is_root.then_some("--no-sandbox"));
    let output = browser
        .arg(format!("--user-data-dir={}", folder.path().join("profile").display()))
        .arg(&page)
        .output()
        .unwrap();
    let dom = String::from_utf8(output.stdout).unwrap();
    let seen = dom.split_once("<pre class=\"\">").and_then(|rest| rest.1.split_once("</pre>")).expect(&dom).0;
    snapshot("trace__page", &seen.replace("&lt;", "<").replace("&gt;", ">"));
}
