"""Singapore's weekly bulletin: on data.gov.sg to 2022, and in the Communicable Diseases Agency's workbooks since."""
