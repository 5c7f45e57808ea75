"""Data for the examples in the API's documentation."""

from pydantic import JsonValue

# A progressive test of 19 units, stopped at the eighth failure.
LIFE_TEST: JsonValue = {
    "kind": "progressive",
    "times": [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35],
    "removals": [0, 0, 3, 0, 3, 0, 0, 5],
}

# An invented fleet of 120 pumps, in hours.
FIELD_SAMPLE: JsonValue = {
    "kind": "field",
    "times": [620, 1010, 1230, 1480, 1650, 1790, 2040, 2210, 2380, 2610, 500, 1200, 1900, 2700],
    "failed": [True, True, True, True, True, True, True, True, True, True, False, False, False, False],
    "counts": [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 40, 35, 25, 10],
}

# Three invented parts, in hours. No gear has failed.
PARTS_SAMPLE: JsonValue = {
    "kind": "field",
    "times": [410, 560, 640, 730, 820, 300, 600, 150, 900, 2100, 800, 1900, 1500],
    "failed": [True, True, True, True, True, False, False, True, True, True, False, False, False],
    "counts": [1, 1, 1, 1, 1, 8, 6, 1, 1, 1, 10, 12, 6],
    "factors": {"part": [*["belt"] * 7, *["seal"] * 5, "gear"]},
}

# What /v1/fit keeps of that fleet under a constant hazard.
KEPT_FIT: JsonValue = {
    "format": 1,
    "model": {"family": "exponential", "prior": {"kind": "reference"}},
    "summary": {"units": 120, "failures": 10, "total_time": 153520.0},
    "kind": "lifetimes",
    "data": (
        "eJztWFlu4zgQvYu+1QL3xTeYMzQCgbFpm4gWQ0vc6SB3n1eyrbYy7p8RBj2D6RiyIy5Vj1VFVj2+Z10Mu/BcxWzznu3brg5DtuF5Vre7WE1t"
        "oU7VW7bJ4rdT28RmSKHK8uzUpbaj/pfU7NDbxX3sYrON2cdHnvVjXYfujfrHJg09RAqWQ1aqxi7SK96GdghVOaQaurmWWrCCYe5VYJX2kfp6"
        "KKPfkgRlm2asqqWCB+NT05/idkht05f9sT3jK5ygZR+qPubZNow9gfj6njWBtJPQJTogecrvsBc/0JfbdmyGy6AcVgnbYdm0C0PcLZtuossw"
        "lN9j12abqfkchu0RY/ddW5dNPM+qqvYwGaa8jsg2fzT7BDRvefYGwYfYDyV8QRaYJsyNFZQvesamj7GB9YYEf5qL/DqGpiQlV2DZxhbSCOmZ"
        "1dwyw5wA6NRB4DziOrWtdtCTbYRld+9lP3av6ZWQ3jom/Fhvl/qXhYNPbT/EW/j8MPr7vOrp5eqyrzzn8MRrqMbJZZ9wWvcEieeYDsdhOe1+"
        "EjnhieIyNdCMZmp8oigi0NPrT7Wre0GmENxggVwZY5W1NrcFM4ppzbxmQKaoRXPGpRfMcCuk4Whx1msvrBAEm3P9E9ALXYoVRkEOc9pypq3I"
        "pSo8h1wHjYJJ4VUuWWG14gY2YUY7JXIuC+O0kArqMEYrO638HMPLvAHOoWtSc5h3Ux2+pXqsb1ao0kus0rFt4c0vnJkCIBhn0hpntbRTeBLC"
        "L74wiy6dk6HzDF7/FDyTYmjq2ueRouf9sktmRMPtCLqZQuQ4MLi5NwhF1e/n9/MrHv4vwPBfxr9W/9r54n+PXwunpVPKOy+9N3alOGQ2oZiX"
        "AunQeL5Smke2UkoYpEmL1O5X2op75EfkRemVlVboleKUobSL3G6Ek8KtlGadtBzFEHcaeduvAycLLp3wsBuqCs2YWSkNIcKUs6j/EC2oJtZJ"
        "g720ds5owzTD/yst5712kknPEcLcy5XgpEQF51HeSMEUnLJSHILDMJTvHN5wVq5zhCqwuSxKRckZtsXKmFPYrVQiOoSd41qsDRLY30mureOe"
        "r44R7p1GQQtZUnK37iCRhfIKQaKYVFZhj60MOKG9Fl4AmmA4oNbFLy8kTjYq1gHOEFtYK056Da9ab62B6QyRCqJ/l/p6LqTZP1dDm4l6zH+W"
        "ECz5IUECMS/n+v45NLsl5wFjuUeoJ/Z4IZveITUwKxQXximnMZY7VoCCeemsw+ptzhV3hVIOZId7gxDHIIR6ISRoGOUo2DznGAyixqadjuhF"
        "nMFgvmDKC41M4UDVZM5hTxwyjCFpIBRxdOWCK13gmNCK0TyQH8hFgsG3YcbABXCjwFYoDBIXPhJ4MOjCgf++bx8/j/qoTd13SPNphNCPxLEr"
        "Ja5ieI19Od33lO0pNjMnO4a+JJbWzy112B5TQw2XG5M51oYwpH5IW/B8XiAfSQvLePwylWe7eOgiTRLg/uXk6OluggmDE51pJYSkY8mBWcbd"
        "If6cEk/L1IbWI/i0rIuhKe6O4XvodmUHJO1CglxKUBYa6SDUxhnyZ+FA5zVOITX9WkOcHnHCEVPwuZVgoWQoWizd1Ty+D5u0zYaZbsfKebFk"
        "8GyX9tcrsr6s4n4o23G4XEOc2+6F9kf510u3c0zPkPjowi3Qhc9N8/Wq4uPj40/QaYy8"
    ),
}
