"""What a reader took from an XML document, so that the rest can be listed and judged."""

import re
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from catmodel import notices
from catmodel.errors import FilePath
from catmodel.readers.ledger import list_unused

#: The attributes that could change what a number means.
_WEIGHTY = re.compile(
    r"(?i)(?!retrofit).*(?:units?|currency|multiplier|scale|factor|deductible|insuranceLimit|share|participation|amount)"
)
_NUMBERS = re.compile(r"\s*[-+.]?\d[\s\d.,eE+-]*")


@dataclass
class XmlLedger:
    """An element's kind is its path, as ``/nrml/siteModel/site``. One that is read stands for its kind."""

    path: FilePath
    attributes: dict[str, dict[str, str]] = field(default_factory=dict)  #: an example of each, by tag
    attributes_read: set[tuple[str, str]] = field(default_factory=set)
    elements: dict[str, int | None] = field(default_factory=dict)  #: the first's line, if it holds numbers
    elements_read: set[str] = field(default_factory=set)

    def meet(self, kind: str, element: Element, line: int) -> None:
        """Take note of the first complete element of a kind."""
        texts = (text for part in element.iter() for text in (part.text or "", *part.attrib.values()))
        self.elements[kind] = line if any(_NUMBERS.fullmatch(text[:200]) for text in texts) else None

    def settle(self) -> None:
        """List what was never read, and warn of what could change a result."""
        if not self.attributes_read and not self.elements_read:  # the reader only looked at the root
            return
        reached = {kind for kind in self.elements if kind.count("/") == 1}
        for kind in self.elements_read:
            reached.update(kind.rsplit("/", up)[0] for up in range(kind.count("/")))
        elements, attributes = [], []
        for kind, line in self.elements.items():
            above, _, tag = kind.rpartition("/")
            if kind not in reached and above in reached:
                elements.append(name := f"<{tag}> in <{above.rpartition('/')[2]}>")
                if line and kind.startswith("/nrml/"):  # an agency's files are full of figures of no use here
                    notices.warn(f"{self.path}, line {line}: {name} holds numbers, and was not read")
        tags = {kind.rpartition("/")[2] for kind in reached}
        for tag, examples in self.attributes.items():
            for key, example in examples.items():
                if (tag, key) not in self.attributes_read:
                    attributes += [f"{key} of <{tag}>"] * (tag in tags)
                    if _WEIGHTY.fullmatch(key) and example not in ("", "1", "g", "km"):
                        notices.warn(f'{self.path}: {key}="{example[:40]}" of <{tag}> was not applied')
        list_unused(self.path, {"elements": dict.fromkeys(elements), "attributes": attributes})
