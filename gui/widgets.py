"""Small widgets that many panels use. Users' text is always shown as plain text."""

from collections.abc import Callable, Iterable, Mapping
from html import escape

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QPalette, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from skerry.gui import theme


def sentence(message: str) -> str:
    """An error's one line, as the window shows it."""
    begins_with_word = message.split(" ", 1)[0].rstrip(":,").isalpha()
    text = message[:1].upper() + message[1:] if begins_with_word else message
    return text if text.endswith((".", "?")) else f"{text}."


def label(text: str = "", *, wrap: bool = False, bold: bool = False, muted: bool = False, tip: str = "") -> QLabel:
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wrap)
    set_tip(widget, tip)
    font = widget.font()
    font.setBold(bold)
    widget.setFont(font)
    if muted:
        widget.setForegroundRole(QPalette.ColorRole.PlaceholderText)
    return widget


def set_tip(widget: QWidget, text: str) -> None:
    widget.setToolTip(f"<p>{escape(text)}</p>" if text else "")


class Problem(QLabel):
    """Says what is wrong, and takes no room while nothing is."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setMinimumWidth(50)
        self.hide()

    def tell(self, message: str = "") -> None:
        if message:
            palette = QPalette()
            palette.setColor(QPalette.ColorRole.WindowText, theme.alarm())
            self.setPalette(palette)
        self.setText(sentence(message) if message else "")
        self.setVisible(bool(message))


def button(text: str, act: Callable[[], object], tip: str = "") -> QPushButton:
    widget = QPushButton(text)
    widget.setAutoDefault(False)
    widget.clicked.connect(lambda: act())
    set_tip(widget, tip)
    return widget


def check(text: str, act: Callable[[], object], tip: str = "", *, on: bool = False) -> QCheckBox:
    widget = QCheckBox(text)
    widget.setChecked(on)
    widget.clicked.connect(lambda: act())
    set_tip(widget, tip)
    return widget


class Choice(QComboBox):
    """A menu of labelled values that does not change while a panel is scrolled past it."""

    def __init__(
        self, options: Mapping[str, str] | Iterable[str] = (), act: Callable[[], object] | None = None
    ) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._options: dict[str, str] = {}
        self.offer(options)
        if act:
            self.activated.connect(lambda: act())

    def offer(self, options: Mapping[str, str] | Iterable[str]) -> None:
        """Replace the options, keeping the chosen one if it is still there."""
        options = dict(options) if isinstance(options, Mapping) else {option: option for option in options}
        if list(options.items()) != list(self._options.items()):
            chosen, self._options = self.value, options
            self.clear()
            for value, text in options.items():
                self.addItem(text, value)
            self.value = chosen
            widths = (self.fontMetrics().horizontalAdvance(text) for text in list(options.values())[:200])
            self.view().setMinimumWidth(min(500, 40 + max(widths, default=0)))

    @property
    def value(self) -> str:
        return self.currentData() or ""

    @value.setter
    def value(self, value: str) -> None:
        self.setCurrentIndex(max(self.findData(value), 0))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


def _box(
    layout: QBoxLayout, items: Iterable[QWidget | QLayout | None], margin: int, grow: QWidget | QLayout | None
) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(5)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item, int(item is grow))
        else:
            layout.addWidget(item, int(item is grow))
    return layout


def row(*items: QWidget | QLayout | None, margin: int = 0, grow: QWidget | QLayout | None = None) -> QBoxLayout:
    """None stands for spare room."""
    return _box(QHBoxLayout(), items, margin, grow)


def column(*items: QWidget | QLayout | None, margin: int = 0, grow: QWidget | QLayout | None = None) -> QBoxLayout:
    return _box(QVBoxLayout(), items, margin, grow)


def form() -> QFormLayout:
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setVerticalSpacing(4)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return layout


def holder(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


class Scroller(QScrollArea):
    """Scrolls up and down, and can swap its contents from inside one of their own signals."""

    def __init__(self) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)

    def fill(self, layout: QLayout) -> None:
        if old := self.takeWidget():
            _discard(old, self)
        self.setWidget(holder(layout))


class Swapper(QWidget):
    """The same without scrolling."""

    def __init__(self) -> None:
        super().__init__()
        self._box, self._contents = column(), QWidget()
        self._box.addWidget(self._contents)
        self.setLayout(self._box)

    def fill(self, layout: QLayout) -> None:
        old, self._contents = self._contents, holder(layout)
        self._box.removeWidget(old)
        self._box.addWidget(self._contents)
        _discard(old, self)


def _discard(old: QWidget, parent: QWidget) -> None:
    for child in old.findChildren(QWidget):
        child.blockSignals(True)  # losing the focus must not commit an edit to what is gone
    old.setParent(parent)
    old.hide()
    old.deleteLater()


class Fold(QWidget):
    """A heading that opens to show rich text of our own."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.heading, self.text, self.html = QToolButton(autoRaise=True), QLabel(), ""
        self.heading.setText(title)
        self.heading.setCheckable(True)
        self.heading.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.heading.toggled.connect(lambda: self.show_html(self.html))
        self.text.setTextFormat(Qt.TextFormat.RichText)
        self.text.setWordWrap(True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setLayout(column(self.heading, self.text))
        self.show_html("")

    def show_html(self, html: str) -> None:
        self.html, is_open = html, self.heading.isChecked()
        self.heading.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        self.text.setText(html if is_open else "")
        self.text.setVisible(is_open)


def theme_changed(event: QEvent) -> bool:
    return event.type() == QEvent.Type.PaletteChange
