<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <!-- An experiment is told from other TOML files by its content, so that those stay as they are. -->
  <mime-type type="application/x-kurascope-experiment">
    <comment>Kurascope experiment</comment>
    <icon name="kurascope"/>
    <sub-class-of type="application/toml"/>
    <glob pattern="*.toml" weight="40"/>
    <magic priority="60">
      <match type="string" value="[system]" offset="0:2000">
        <match type="string" value="oscillators" offset="0:2000"/>
      </match>
    </magic>
  </mime-type>
  <mime-type type="application/toml">
    <sub-class-of type="text/plain"/>
    <glob pattern="*.toml"/>
  </mime-type>
</mime-info>
