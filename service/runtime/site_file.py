"""Notices that the site file, or a file that it names, has been saved."""

from surgewise.config.site import Site
from surgewise.service.files import load_site

Stamps = dict[str, tuple[int, int] | None]


class SiteFile:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._seen: Stamps | None = None
        self._loaded: Stamps | None = None

    def latest(self) -> Site:
        """Raises for as long as the files on disk are bad."""
        stamps = self._stamps()
        # A file that is half written may be valid and lack a device, so it must be the same twice running.
        if stamps == self._seen and stamps != self._loaded:
            self._site, self._loaded = load_site(self._site.path), stamps
        self._seen = stamps
        return self._site

    def _stamps(self) -> Stamps:
        paths = {name: self._site.path.parent / name for name in self._site.sources}
        return {
            name: (status.st_mtime_ns, status.st_size) if path.is_file() and (status := path.stat()) else None
            for name, path in paths.items()
        }
