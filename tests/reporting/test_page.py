import base64
import re
from xml.etree import ElementTree

from bcid.reporting.page import figure


def test_a_plot_leaves_its_letters_to_the_browser_which_has_fonts_for_them():
    html = figure(lambda canvas: canvas.subplots().set_title("左 ひだり <b>\x01"), "A plot")
    drawing = ElementTree.fromstring(base64.b64decode(re.search(r'base64,([^"]*)', html)[1]))
    assert "左 ひだり <b>?" in [node.text for node in drawing.findall(".//{*}text")]
