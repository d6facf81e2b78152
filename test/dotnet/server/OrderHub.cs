using Microsoft.AspNetCore.SignalR;

public class OrderHub : Hub
{
    public async Task<Order> Pay(Order order)
    {
        await Clients.Caller.SendAsync("StatusChanged", Status.Paid);
        return order with { Status = Status.Paid };
    }

    public decimal Refund(decimal amount) => -amount;
}
