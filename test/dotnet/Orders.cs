// The types of docs/dotnet.md, which test/interop/manual.test.ts holds equal to these. Both programs compile this file.

public enum Status { Open, Paid, Shipped }

[Flags]
public enum Handling { None = 0, Fragile = 1, Cold = 2 }

public record Order(
    decimal Total,
    Status Status,
    Handling Handling,
    char Grade,
    DateOnly Due,
    TimeSpan? Window,
    DateTime PlacedAt,
    Dictionary<long, decimal> PricesBySku);
