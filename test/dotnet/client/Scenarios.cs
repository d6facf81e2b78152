using System.Threading.Channels;
using Microsoft.AspNetCore.SignalR.Client;

/// <summary>Typed calls to the hubs of the manual, as an application makes them. Each notes what it got.</summary>
public static class Scenarios
{
    public record Message(string From, string Text);

    public static async Task<List<string>> Run(HubConnection hub, string name) =>
        await (name == "orders" ? Orders(hub) : Chat(hub)).ToListAsync();

    static async IAsyncEnumerable<string> Orders(HubConnection hub)
    {
        var changes = Channel.CreateUnbounded<Status>();
        hub.On<Status>("StatusChanged", status => changes.Writer.TryWrite(status));
        var noon = new DateTime(2024, 2, 29, 12, 0, 0, DateTimeKind.Utc);
        Dictionary<long, decimal> prices = new() { [7] = 0.1m, [1L << 53] = 2, [(1L << 53) + 1] = 3, [long.MinValue] = 4 };
        Order[] orders =
        [
            new(19.99m, Status.Open, Handling.Fragile | Handling.Cold, 'é', new(2024, 2, 29), new(1, 2, 3, 4, 5), noon, prices),
            new(0, Status.Shipped, Handling.None, '7', DateOnly.MinValue, null, noon.AddMilliseconds(120), []),
            new(1e21m, Status.Paid, (Handling)9, '\0', DateOnly.MaxValue, TimeSpan.MinValue, noon, []),
            new(0.00000001m, Status.Open, Handling.Cold, '\uffff', new(1969, 12, 31), TimeSpan.MaxValue, noon, []),
        ];
        foreach (var order in orders)
        {
            var paid = await hub.InvokeAsync<Order>("Pay", order);
            var skus = string.Join(' ', paid.PricesBySku.OrderBy(price => price.Key).Select(price => $"{price.Key}={price.Value}"));
            yield return $"{paid.Total}|{paid.Status}|{paid.Handling}|{(int)paid.Grade}|{paid.Due:O}|{paid.Window}|{paid.PlacedAt:O}|{skus}";
        }
        yield return $"{await changes.Reader.ReadAsync()}";
        yield return $"{await hub.InvokeAsync<decimal>("Refund", 1234567890.12345m)}";
    }

    static async IAsyncEnumerable<string> Chat(HubConnection hub)
    {
        var heard = new TaskCompletionSource<Message>(TaskCreationOptions.RunContinuationsAsynchronously);
        hub.On<Message>("ReceiveMessage", heard.SetResult);
        hub.On<string, bool>("Confirm", question => question == "Clear ops?");
        await hub.InvokeAsync("Join", "ops");
        await hub.InvokeAsync("Say", "ops", "Hello");
        yield return $"{await heard.Task}";
        yield return $"{await hub.InvokeAsync<bool>("Clear", "ops")}";
        yield return $"{await hub.StreamAsync<int>("Count", 3).FirstAsync()}";
        yield return $"{await hub.InvokeAsync<int>("Sum", Enumerable.Range(1, 4).ToAsyncEnumerable())}";
    }
}
