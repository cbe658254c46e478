"""The results of `widen`. Its figures are checked against PyTDI in tests/tdi."""

import gaptdi


def test_each_setting_of_widen_has_its_own_folder():
    settings = [{}, {"sample_rate": "2 Hz"}, {"at": "1 h"}, {"channel": "sci_12"}]
    assert len({gaptdi.widen("1 s", **options).save() for options in settings}) == len(settings)
