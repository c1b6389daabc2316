"""Light and dark palettes, and the icons."""

from PySide6.QtCore import QByteArray, QRectF, Qt
from PySide6.QtGui import QColor, QGuiApplication, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication, QProxyStyle, QStyle, QStyleFactory, QStyleOption, QWidget

from skerry.core.figures.colors import BLUE
from skerry.core.figures.figure import INK

THEMES = ("system", "light", "dark")
_Role = QPalette.ColorRole
_BOX, _DISC = QStyle.PrimitiveElement.PE_IndicatorCheckBox, QStyle.PrimitiveElement.PE_IndicatorRadioButton
# Each role's colour in the light and the dark theme.
_COLORS = {
    _Role.Base: ("#ffffff", "#1c1e22"),
    _Role.AlternateBase: ("#f5f6f8", "#24272c"),
    _Role.Text: ("#1c1e21", "#e6e8eb"),
    _Role.WindowText: ("#1c1e21", "#e6e8eb"),
    _Role.ButtonText: ("#1c1e21", "#e6e8eb"),
    _Role.PlaceholderText: ("#69707a", "#9aa1ab"),
    _Role.Highlight: ("#0072b2", "#2f86bd"),
    _Role.HighlightedText: ("#ffffff", "#ffffff"),
    _Role.Link: ("#0068a5", "#6cbdee"),
}
# Strokes on a 24 by 24 grid.
_ICONS = {
    "select": "M6 3v16l4.5-4 3 6 2.5-1.2-3-5.8h6z",
    "draw": "M12 3a9 9 0 1 0 .01 0zM12 8v8M8 12h8",
    "link": "M4 20L19 5M11 5h8v8",
    "both": "M3 8h17l-4-4M21 16H4l4 4",
    "fit": "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5",
    "play": "M7 4v16l13-8z",
    "pause": "M8 5v14M16 5v14",
    "undo": "M9 4L4 9l5 5M4 9h10a5.500 5.500 0 0 1 0 11h-4",
    "redo": "M15 4l5 5-5 5M20 9H10a5.500 5.500 0 0 0 0 11h4",
    "gallery": "M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM14 14h6v6h-6z",
    "import": "M12 3v12M7 10l5 5 5-5M4 17v4h16v-4",
    "export": "M12 16V3M7 8l5-5 5 5M4 15v6h16v-6",
    "split": "M12 5v14M5 12h14",
    "close": "M6 6l12 12M18 6L6 18",
    "enlarge": "M14 4h6v6M20 4l-6 6M10 20H4v-6M4 20l6-6",
    "shrink": "M20 10h-6V4M14 10l6-6M4 14h6v6M10 14l-6 6",
    "layout-overview": "M3 4h18v16H3zM3 13h18",
    "layout-dynamics": "M3 4h18v16H3zM3 13h18M12 4v9",
    "layout-four": "M3 4h18v16H3zM3 12h18M12 4v16",
    "layout-tables": "M3 4h18v16H3zM3 12h18M12 4v8M3 16h18",
    "layout-map": "M3 4h18v16H3z",
}


class DarkStyle(QProxyStyle):
    """Fusion outlines a checkbox in a darker shade of the window, which a dark theme cannot show."""

    def __init__(self) -> None:
        super().__init__("Fusion")

    def drawPrimitive(
        self, element: QStyle.PrimitiveElement, option: QStyleOption, painter: QPainter, widget: QWidget | None = None
    ) -> None:
        super().drawPrimitive(element, option, painter, widget)
        if element not in (_BOX, _DISC):
            return
        has_focus = bool(option.state & QStyle.StateFlag.State_HasFocus)
        outline = QRectF(option.rect).adjusted(0.5, 0.5, -0.5, -0.5)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setOpacity(1.0 if option.state & QStyle.StateFlag.State_Enabled else 0.4)
        painter.setPen(QApplication.palette().color(_Role.Link) if has_focus else muted())
        painter.setBrush(Qt.BrushStyle.NoBrush)
        if element == _BOX:
            painter.drawRect(outline)
        else:
            painter.drawEllipse(outline)
        painter.restore()


def apply_theme(name: str) -> None:
    dark = name == "dark" or (name != "light" and QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark)
    palette = QPalette(QColor("#3a3e45" if dark else "#f4f5f7"), QColor("#2a2d33" if dark else "#eef0f3"))
    for role, pair in _COLORS.items():
        palette.setColor(role, QColor(pair[dark]))
    for role in (_Role.Text, _Role.WindowText, _Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor("#7d838c" if dark else "#9a9fa6"))
    QApplication.setPalette(palette)
    # After the palette, since only a new style makes a widget with a style sheet take new colours.
    if dark != isinstance(QApplication.style(), DarkStyle):  # it calls Python for every cell, so only where needed
        QApplication.setStyle(DarkStyle() if dark else QStyleFactory.create("Fusion"))


def ground() -> QColor:
    return QApplication.palette().color(_Role.Base)


def muted() -> QColor:
    return QApplication.palette().color(_Role.PlaceholderText)


def accent() -> QColor:
    return QApplication.palette().color(_Role.Highlight)


def alarm() -> QColor:
    return QColor("#ff8a70" if ground().lightness() < 128 else "#b3261e")


def color(name: str, opacity: float = 1.0) -> QColor:
    """A figure's colour on screen."""
    if name == INK:
        chosen = QApplication.palette().color(_Role.Text)
    else:
        chosen = ground() if name == "#ffffff" else QColor(name)
    if name == BLUE and ground().lightness() < 128:
        chosen = chosen.lighter(130)
    chosen.setAlphaF(opacity)
    return chosen


def icon(name: str) -> QIcon:
    ink = color(INK).name()
    style = f'fill="none" stroke="{ink}" stroke-width="1.8" stroke-linecap="round" stroke-linejoin="round"'
    drawing = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24"><path {style} d="{_ICONS[name]}"/></svg>'
    picture = QPixmap(72, 72)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        QSvgRenderer(QByteArray(drawing.encode())).render(painter)
    return QIcon(picture)
