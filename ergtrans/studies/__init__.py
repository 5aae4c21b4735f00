"""The paper's two studies, as tools for any panel."""
