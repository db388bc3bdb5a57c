<?xml version="1.0" encoding="UTF-8"?>
<!-- An invented repository's Dublin Core, as OAI-PMH gives it. -->
<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/">
  <responseDate>2024-03-01T02:00:00Z</responseDate>
  <request verb="ListRecords" metadataPrefix="oai_dc">https://repository.example.org/oai</request>
  <ListRecords>
    <record>
      <header><identifier>oai:repository.example.org:1</identifier><datestamp>2023-11-20</datestamp></header>
      <metadata>
        <oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/">
          <dc:title>The salt road</dc:title>
          <dc:creator>Hale, Miriam, 1902-1981</dc:creator>
          <dc:publisher>Saltmarsh Digital Library</dc:publisher>
          <dc:date>2023</dc:date>
          <dc:type>Text</dc:type>
          <dc:format>application/pdf</dc:format>
          <dc:identifier>https://repository.example.org/items/1</dc:identifier>
          <dc:source>London : Fenwick, 1936</dc:source>
          <dc:language>en</dc:language>
        </oai_dc:dc>
      </metadata>
    </record>
    <record>
      <header><identifier>oai:repository.example.org:2</identifier><datestamp>2024-02-12</datestamp></header>
      <metadata>
        <oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/">
          <dc:title>Carters and causeways: labour in the coastal novel</dc:title>
          <dc:creator>Tennant, Ruth</dc:creator>
          <dc:subject>English fiction--20th century</dc:subject>
          <dc:date>2019-06</dc:date>
          <dc:type>Thesis</dc:type>
          <dc:identifier>https://repository.example.org/items/2</dc:identifier>
          <dc:language>en-GB</dc:language>
        </oai_dc:dc>
      </metadata>
    </record>
  </ListRecords>
</OAI-PMH>
