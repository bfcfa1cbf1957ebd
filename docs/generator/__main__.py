"""Write the reference pages from the code: python -m docs.generator"""

from docs.generator.reference import stale_pages

for page, text in stale_pages().items():
    page.write_text(text, encoding="utf-8")
    print(f"wrote {page.name}")
