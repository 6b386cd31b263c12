<?xml version="1.0" encoding="UTF-8"?>
<!-- Synthetic. It goes with the made-up quotes that `apreco init` writes. -->
<arquivoposicao_4_01>
  <fundo>
    <header>
      <cnpj>11222333000181</cnpj><dtposicao>20260206</dtposicao>
      <valorcota>1.00000000</valorcota><quantidade>1000000</quantidade><patliq>1000000.00</patliq>
    </header>
    <titpublico>
      <codativo>100000</codativo><dtvencimento>20320101</dtvencimento>
      <qtdisponivel>1500</qtdisponivel><puposicao>477.000000</puposicao>
      <caracteristica>N</caracteristica><classeoperacao>C</classeoperacao>
    </titpublico>
    <acoes>
      <codativo>PETR4</codativo><qtdisponivel>5000</qtdisponivel><puposicao>31.25</puposicao>
      <classeoperacao>C</classeoperacao>
    </acoes>
    <caixa><saldo>128250.00</saldo></caixa>
  </fundo>
</arquivoposicao_4_01>
