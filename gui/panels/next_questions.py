"""The buttons under the answer, each of which opens the study that takes it further."""

from collections.abc import Callable
from functools import partial

from skerry.core.studies.next_questions import Suggestion
from skerry.gui.widgets import Swapper, button, column, label


class NextQuestions(Swapper):
    def __init__(self, open_study: Callable[..., object]) -> None:
        super().__init__()
        self.open_study, self.offered = open_study, list[Suggestion]()

    def offer(self, suggestions: list[Suggestion]) -> None:
        if suggestions != self.offered:
            self.offered = suggestions
            buttons = [button(each.text, partial(self._ask, each), each.tip) for each in suggestions]
            self.fill(column(*([label("Next", bold=True)] if buttons else []), *buttons))

    def _ask(self, suggestion: Suggestion) -> None:
        self.open_study(suggestion.command, run=suggestion.run, **suggestion.options)
